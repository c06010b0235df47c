"""From a table to clean curves.

`.inputs` is the way in, and the steps are, in order:

- `.tables`: named columns, whatever holds them;
- `.meaning`: which column is the time, the value and so on, with the help of `.surveys`;
- `.by_object` and `.convert`: the rows of each object, as a `~.batch.Batch`, with one form
  of `.julian` date;
- `.whole_curves`: the `.corrections` that a curve's own values call for;
- `.checks` and `.unused_columns`: signs that something was misread.

`.parsing` turns a single column into numbers, times or labels, and `.groups` works on each curve,
band or night at once. `.terms` names the types that all steps share.
"""
