"""MkDocs hooks, which let the same Markdown serve both the repository and the site."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    """Add README.md as the home page, and a page for each example."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=re.sub(r'(\]\(|src=")docs/', r"\1", readme)))
    for example in sorted((ROOT / "examples").glob("*.py")):
        page = f"# examples/{example.name}\n\n```python\n{example.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"examples/{example.stem}.md", content=page))
    return files


def on_page_markdown(markdown, **_):
    """Point links at the examples' pages, and rewrite what only a repository view understands."""
    markdown = re.sub(r"\]\(((?:\.\./)*)\.\./examples/(\w+)\.py\)", r"](\1examples/\2.md)", markdown)
    markdown = markdown.replace("```console long", "```console")
    # In a table, a repository view needs a bar in code escaped, and MkDocs would show the backslash.
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
