"""Model definitions: reading, validating and writing them, in exact arithmetic.

Every kind of model is converted ("lowered", as in a compiler) to one canonical `Form`, which the rest of afim
uses. The stages are: text (`syntax`), keys (`schema`), a kind's `Draft`, and the `Form` (`lowering`).
"""
