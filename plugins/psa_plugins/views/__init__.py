"""Pictures. What is drawn is computed in `scene`, apart from the drawing."""
