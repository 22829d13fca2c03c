"""What would it be worth to halve the minor repairs on the worst line?"""

import sbo

plant = sbo.demo_plant()
failures = plant.to_dict()["lines"][2]["failures"]
improved = plant.replace_line("L3", failures={**failures, "minor_repair_hours": 7.2})

today = sbo.solve(plant, ["mean:profit"], stop=sbo.Generations(30)).suggested
same_plan = sbo.simulate(improved, today.solution).suggested
new_plan = sbo.solve(improved, ["mean:profit"], stop=sbo.Generations(30)).suggested

print(f"Today: {today.values['mean:profit']:,.0f} a month")
for title, point in (("same plan", same_plan), ("new plan", new_plan)):
    # All three met the same scenarios, so the gain is known far better than either mean.
    gain = point.samples["profit"] - today.samples["profit"]
    error = 1.96 * gain.std() / len(gain) ** 0.5
    print(f"Quicker repairs, {title}: {gain.mean():+,.0f} (give or take {error:,.0f})")
