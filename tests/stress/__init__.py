"""Generated models put through the whole library, and checked from outside.

`families` and `cases` write the models. `reference` evaluates and solves them without the library,
`oracles` judges answers with it, `trials` calls the library, and `runner` counts the outcomes.
"""
