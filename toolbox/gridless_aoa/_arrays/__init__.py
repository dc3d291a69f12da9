"""Arrays as users describe them, and the manifolds that they give."""
