"""The engines that factorise the normal matrix."""
