"""From a table to clean curves.

`.inputs` is the way in, and the steps are, in order:

- `.tables`: named columns, whatever holds them;
- `.meaning`: which column is the time, the value and so on, with the help of `.surveys`;
- `.by_object` and `.convert`: the rows of each object, as a `~.batch.Batch`;
- `.checks`: signs that something was misread.

`.parsing` turns a single column into numbers, times or labels.
"""
