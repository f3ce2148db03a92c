from itertools import combinations

import pytest

import crosscheck
from crosscheck.reports.pages.diagrams import lay_out_diagram
from crosscheck.scenarios.loading import load_model


@pytest.mark.parametrize("name", crosscheck.builtin_scenarios())
def test_boxes_lie_apart_and_no_arrow_passes_behind_one(name):
    drawing = lay_out_diagram(load_model(name, {}), live=True)
    boxes = [(box.x, box.y, box.x + box.width, box.y + box.height) for box in drawing.boxes]
    for a, b in combinations(boxes, 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]
    for path, *_ in drawing.arrows:
        numbers = list(map(int, path[1:].replace("C", " ").split()))
        points = list(map(complex, numbers[::2], numbers[1::2]))
        for first in range(0, len(points) - 1, 3):
            a, b, c, d = points[first : first + 4]
            for t in (step / 10 for step in range(1, 10)):
                z = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
                assert 0 <= z.real <= drawing.width
                assert 0 <= z.imag <= drawing.height
                assert not any(x < z.real < X and y < z.imag < Y for x, y, X, Y in boxes)


def test_a_page_gives_the_steps_whole_and_no_rows_for_what_is_off(path, read):
    steps = "for turn in range(2):\n" + "\n".join(f"    delay({n} / 100)" for n in range(30))
    scenario = {"model": "pathways", "pathways": {"p": {"initial_jobs": 2, "steps": steps}}}
    crosscheck.verify(scenario, theory=False, report=path)
    page = read()
    assert ["pathways.p.steps", steps] in page.rows
    assert "No job was rejected" in page.text
    assert ["Rejected", "0"] not in page.rows
