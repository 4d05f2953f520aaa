"""How often limits hold and tests err, by seeded simulation. Each study is one module."""
