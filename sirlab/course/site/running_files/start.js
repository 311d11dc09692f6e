// JupyterLite's kernel runs this file in place of pyodide.js. It starts Pyodide, and meanwhile downloads
// the packages that every lesson needs. importer.py then imports from their archives.

const LINEAR_ALGEBRA = "openblas"; // SciPy's library is not a Python package, and only Pyodide can link it

async function download(url) {
  const response = await fetch(url, { cache: "no-cache" }); // the cache is used, if it is up to date
  if (!response.ok) throw new Error(`Could not download ${url}: ${response.status}`);
  return response;
}

// For a package that is wanted in the middle of an import, where Python cannot wait for a promise.
function downloadNow(url) {
  const request = new XMLHttpRequest();
  request.open("GET", url, false);
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw new Error(`Could not download ${url}: ${request.status}`);
  return request.response;
}

// These packages and all that they depend on, as Pyodide's list describes them.
function officialPackages(lock, names, indexURL) {
  const found = new Set(names);
  for (const name of found) {
    for (const needed of lock.packages[name].depends) found.add(needed.toLowerCase().replaceAll("_", "-"));
  }
  found.delete(LINEAR_ALGEBRA);
  return [...found].map((name) => {
    const { imports, file_name } = lock.packages[name];
    return { name, imports, url: indexURL + file_name };
  });
}

async function fetchPackages(indexURL, siteURL) {
  const json = async (url) => (await download(url)).json();
  const [lock, wanted] = await Promise.all([json(`${indexURL}pyodide-lock.json`), json(`${siteURL}packages.json`)]);
  const packages = officialPackages(lock, wanted.official, indexURL);
  for (const [name, file] of Object.entries(wanted.ours)) {
    packages.push({ name, imports: [name], url: new URL(file, siteURL).href });
  }
  return Promise.all(
    packages.map(async (each) => {
      if (wanted.later.includes(each.name)) return { ...each, bytes: () => downloadNow(each.url) };
      const bytes = await (await download(each.url)).arrayBuffer();
      return { ...each, bytes: () => bytes };
    }),
  );
}

self.loadPyodide = async ({ indexURL, siteURL }) => {
  importScripts(`${indexURL}pyodide.js`); // this replaces self.loadPyodide with the real one
  const [pyodide, packages, importer] = await Promise.all([
    self.loadPyodide({ indexURL }),
    fetchPackages(indexURL, siteURL),
    download(`${siteURL}importer.py`).then((response) => response.text()),
  ]);
  for (const { name } of packages) pyodide.loadedPackages[name.replaceAll("_", "-")] = "default channel";
  pyodide.runPython(`${importer}\nstart`, { globals: pyodide.toPy({}) })(packages);
  await pyodide.loadPackage(LINEAR_ALGEBRA, { checkIntegrity: false }); // a local copy has been packed again
  return pyodide;
};
