import matplotlib.pyplot as plt


def test_maps_of_answers_and_of_winter_files_say_what_they_are_of(grid):
    winters = grid.sel(time=grid.time.dt.season == "DJF").stablesums.fit()
    for result in (winters, winters.stablesums.rarity(80)):
        title = " ".join(result.stablesums.plot.map().axes.get_title().split())
        assert title.endswith("months 1, 2, 12, rain in 1 day, counted by steps")
    plt.close("all")
