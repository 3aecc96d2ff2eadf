def textbook(x1, x2):
    return (x1 - 1) ** 4 + (x2 - 1) ** 4, x1**2 - x2 / 2
