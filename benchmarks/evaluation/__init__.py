"""The figures of docs/evaluation.md. Each module fills in some fields of `page.template`."""
