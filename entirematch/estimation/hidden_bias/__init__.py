"""How large a hidden bias would explain an estimate."""
