"""Earlier results and other tools' fronts: reading, auditing and pooling them."""
