from ura.detection import least_squares


def strongest(slot, codebook, users):
    return least_squares(slot, codebook, (-codebook.energy(slot)).argsort()[:users])


def unused():
    pass
