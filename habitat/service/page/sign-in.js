import { post } from "./api.js";
import { byId, say } from "./dom.js";

document.forms[0].addEventListener("submit", (event) => {
  event.preventDefault();
  post("session", { token: byId("token").value.trim() }).then(
    () => location.reload(),
    (error) => say(byId("status"), "error", error.message),
  );
});
