"""Planning a job shop again from a later time.

- `book`: the order book, looked up by the names that schedules and progress tables use.
- `last_plan`: the schedule in force, from a result or a table.
- `state`: what is finished and running, if things went as that schedule says.
- `progress_table` and `reported`: the same from a table of what really happened.
- `later_shop`: the shop that is left to plan, and the schedule that carries on.
- `moves`: what the new schedule changes.
"""
