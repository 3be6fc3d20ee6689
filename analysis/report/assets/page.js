// Saving a figure and copying the scenario, with nothing fetched.
for (const button of document.querySelectorAll("button.save")) {
  button.addEventListener("click", () => {
    const link = document.createElement("a");
    link.href = button.closest("figure").querySelector("img").src;
    link.download = button.dataset.name;
    link.click();
  });
}

document.getElementById("copy").addEventListener("click", async () => {
  const keys = document.getElementById("keys");
  const status = document.getElementById("copied");
  try {
    await navigator.clipboard.writeText(keys.textContent);
    status.textContent = "Copied.";
  } catch {
    // A browser may keep its clipboard from a page that is only a file.
    getSelection().selectAllChildren(keys);
    status.textContent = document.execCommand("copy") ? "Copied." : "Selected. Now copy it.";
  }
});
