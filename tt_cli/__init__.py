"""The `ttmotion` command and the browser viewer."""
