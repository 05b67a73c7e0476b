"""The filter of Koop and Korobilis, as R's ConnectednessApproach runs it: ``method="forgetting"``."""
