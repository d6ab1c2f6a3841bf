"""Code generation: a model rendered through the templates of a backend into a script."""
