def halves(A, y):
    yield A.T @ y
    yield A.T @ y / 2
