"""The words for what the commands find in their inputs."""

from fits.messages import Code


class OfInputs(Code):
    PASSED_OVER = (
        "Passed over {number} file(s) whose ending is not a log's: {files}.",
        "Name one outright to have it read.",
    )
    SIZING_ONLY = (
        "No channel has the role flow, total, mass or level, so the rig serves only for "
        "predicting and sizing."
    )
    WALLS_SWAPPED = (
        "the warm boundary, {warm:g} K, is below the cold one, {cold:g} K.",
        "Check their units, and set both in the specimen file.",
        "{use[warm]} and {use[cold]} set them too.",
    )
    OTHER_COLD = (
        "The cold boundary is {cold:g} K, but the rig's {cryogen} is at {boiling:.4g} K.",
        "Use {use[cold]} to change it.",
    )
    OTHER_WALLS = (
        "The specimens are at different boundary temperatures.",
        "For a fair comparison, give {use[warm]} and {use[cold]}.",
    )
    PUBLISHED_ALPHA = (
        "α comes from the correlation of Jin et al. (2014), which was fitted to other materials."
    )
    STATED_ALPHA = "It has no points, so its stated alpha is used."
    NOT_REFITTED = "{cause} The specimen is left out of the refit."
    NOTHING_TO_REFIT = "{causes:sentences}"
    POINTS_OF_RIG = "Its points are taken to be from {rig}."
    NO_VALUE = "the fit gave no value to predict from. {causes:sentences}"
    NO_GEOMETRY = "{rig} has no geometry, so there is no heat leak to predict."
    GIVEN_SHAPE_FACTOR = (
        "The rig's `shape_factor` holds for its own gap alone. That of any other thickness is "
        "worked out from the dimensions."
    )
    ASSUMED_RIG = (
        "Jin et al. (2014) do not describe their rig. As none was given, their empty gap and MLI "
        "are taken to fill the space between cylinders of 200 × 400 mm and 300 × 500 mm."
    )
    ASSUMED_VACUUM = "Assumed a vacuum of {pressure:g} Pa.", "Set it with {use[pressure]}."
