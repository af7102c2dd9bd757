"""What all routes share: who may ask, bounded bodies and strictly checked values."""
