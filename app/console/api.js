// Calls to the service. The token lives in this tab alone, and never in an address.

export const token = {
  get: () => sessionStorage.getItem("hopmark-token") ?? "",
  set: (value) => sessionStorage.setItem("hopmark-token", value),
};

export function address(route, parameters = {}) {
  const url = new URL(route, document.baseURI);
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) if (value !== "") url.searchParams.append(name, value);
  }
  return url;
}

/** The answer; or an Error with the problem's `code`. */
export async function call(route, parameters, { method = "GET", body } = {}) {
  const bytes = String.fromCharCode(...new TextEncoder().encode(token.get())); // a header takes no letter beyond Latin-1
  const headers = bytes ? { Authorization: `Bearer ${bytes}` } : {};
  let response, answer;
  try {
    response = await fetch(address(route, parameters), { method, body, headers });
    answer = await response.json();
  } catch {
    throw Object.assign(new Error("The service does not answer. Is it still running?"), { code: "unreachable" });
  }
  if (!response.ok) throw Object.assign(new Error(answer.detail), { code: answer.code });
  return answer;
}
