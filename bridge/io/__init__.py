"""Reading observed time series from text files, workbooks, pandas objects and arrays.

`source.DataSource` checks the user's keywords once (`options.ReadOptions`) and runs these steps in order:

1. Bytes. `afim.files` reads the file and decodes text.
2. Cells (`cells`). The text or workbook is split into rows of cells, a `Sheet`.
3. Table (`tables`). The header and the data are told from titles and footnotes, and a wide layout is
   reshaped. The result is a `RawTable` with one row per time. Python objects enter at this step.
4. Selection (`selection`). Rows are chosen by label (`labels`), number or date (`row_selection`), and columns
   as series, inputs and times (`column_selection`).
5. Time index (`time_index`). Dates are parsed, and their order and spacing are checked. If they repeat,
   `long_tables` names the labels that explain it.
6. Values. The chosen cells become `Observations` in chronological order (`series`), or a `Panel` of
   independent units (`units`), with `notes` on what was read, skipped or assumed.

`opening` runs steps 1 to 3 when a source is opened, and each reading runs the rest. All use `parsing`, which
recognises a number or a date in one cell. `reading` adds inputs and regressors to the series, `model_columns`
matches columns to a model's variables, and `transforms` takes logarithms and differences.
"""
