"""The sentinel model's tables: weekly ILI, and the swabs that say how much of it is influenza.

Both tidy tables have a row for each observed week and age group, sorted. `week` is the week's last
day, and `age` an ordered categorical (`all` if there are no ages). Under `pool`, a first column of
that name tells the series apart. `season` and `subtype` columns may be there so that the table
reads back under the same arguments; a model can ignore them.
"""
