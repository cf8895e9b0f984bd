"""The flow problems behind the designs. Each turns units into treated-control links. Internal."""
