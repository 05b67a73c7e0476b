"""The Woodbury form of the elimination, which is the Kalman filter and smoother: O(T m² k)."""
