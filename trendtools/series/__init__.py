"""A series on its calendar: its times, their spacing, and averages over blocks.

The readers of `formats` and the methods both build on this package. Its modules are:

- The series itself: `series`, `timeline`, `readings` and `calendar`.
- Input from Python: `intake`, `companions`, `frames`, `axes`, `indexes` and `named_times`.
- Finding the time and its step: `time_choice`, `part_finding`, `time_parts`, `time_names`, `dates`,
  `spacing`, `placement` and `clock_changes`.
- The Climate and Forecast (CF) conventions: `cf_units`, `cf_time`, `cf_dates`, `leap_seconds`,
  `flags`, `flag_meanings` and `flagged_arrays`.
- Averaging: `averaging`, `grouping`, `absent_readings`, `block_values` and `usual_values`.
- Checks of what users write: `missing_codes`, `spellings` and `cycles`.
"""
