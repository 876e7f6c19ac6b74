name: Accuracy
on: [push, pull_request]

jobs:
  accuracy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -r requirements.txt
      - run: harness compare suite.toml --out results/ci
      - run: harness check results/ci --baseline baseline.toml --markdown results/check.md --junit results/check.xml
      - if: always()
        run: cat results/check.md >> "$GITHUB_STEP_SUMMARY" || true
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: results
          path: results
