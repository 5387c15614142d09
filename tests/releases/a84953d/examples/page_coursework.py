from narrowgate.host.labs import check_submission, new_lab

skeleton, handout = new_lab("scrambler", "my-lab", "python")
result = check_submission("scrambler", skeleton)
print(result.score, result.feedback)
