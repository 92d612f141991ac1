"""What a life test recorded, and the designs that decide what it can record."""
