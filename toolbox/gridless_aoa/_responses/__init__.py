"""What the outputs give for a source at a point, and the manifold that joins the two."""
