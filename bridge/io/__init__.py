"""Reading observed time series from text files, workbooks, pandas objects and arrays.

`source.DataSource` checks the user's keywords once (`options.ReadOptions`) and runs these steps in order:

1. Bytes. `afim.files` reads the file and decodes text.
2. Cells (`cells`). The text or workbook is split into rows of cells, a `Sheet`.
3. Table (`tables`). The header and the data are told from titles and footnotes, and a wide layout is
   reshaped. The result is a `RawTable` with one row per time. Python objects enter at this step.
4. Columns and rows (`column_selection`, `labels`, `row_selection`). The series and the sample period are
   chosen.
5. Time index (`time_index`). Dates are parsed, and their order and spacing are checked.
6. Observations (`observations`). The chosen cells become numbers in chronological order, with `notes` on
   what was read, skipped or assumed.

For a long table of independent units, `units` takes the place of steps 5 and 6.

`opening` runs steps 1 to 3 when a source is opened, and 4 to 6 on each `read`. All use `parsing`, which
recognises a number or a date in one cell. `reading` adds inputs and regressors to the series, `model_columns`
matches columns to a model's variables, and `transforms` takes logarithms and differences.
"""
