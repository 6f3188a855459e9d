// Talking to the server. Every address is relative, and so carries the secret.

export async function ask(method, path, body, signal) {
  let response;
  try {
    response = await fetch(path, { method, body, signal });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Error("wavefill does not answer, or a file could not be read. Check that wavefill app is still running.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const encoded = (name) => name.split("/").map(encodeURIComponent).join("/");

// The [name, file] of everything that was dropped, with the files inside folders.
export async function filesIn(transfer) {
  const found = [];
  async function visit(entry) {
    if (entry.isFile) {
      found.push([entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]);
      return;
    }
    const reader = entry.createReader();
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      for (const inner of some) await visit(inner);
    }
  }
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.length) return [...transfer.files].map((file) => [file.name, file]);
  for (const entry of entries) await visit(entry);
  return found;
}
