// The dialog that makes a voice from takes.

import { byId, counted, element } from "./dom.js";
import { recordWith } from "./recorder.js";
import { ask, discard, openDialog, showError, showNotice, upload } from "./server.js";
import { player } from "./transport.js";
import { adopt } from "./voices.js";

const dialog = byId("make-dialog");
let takes = [];
let isMaking = false;

export function offerTakes(files) {
  if (!dialog.open) openDialog(dialog);
  const isLibrary = files.length === 1 && files[0].name.endsWith(".mosaic");
  if (isLibrary) byId("voice-name").value = files[0].name.replace(/\.mosaic$/, "");
  showTakes([...takes, ...files]);
}

const stopRecording = recordWith(byId("record-take"), {
  onStart: () => player.play(false),
  onTake: (wav) => showTakes([...takes, new File([wav], `take ${takes.length + 1}.wav`)]),
});

function showTakes(files) {
  takes = files;
  const rows = takes.map((take) => {
    const remove = element(
      "button",
      { type: "button", ariaLabel: `Remove ${take.name}` },
      "Remove",
    );
    remove.onclick = () => {
      showTakes(takes.filter((each) => each !== take));
      showNotice(`${take.name} was removed.`, { Undo: () => offerTakes([take]) });
      byId("add-takes").focus();
    };
    return element("li", {}, element("bdi", {}, take.name), remove);
  });
  byId("take-list").replaceChildren(...rows);
  byId("build").disabled = !takes.length;
}

async function make() {
  const given = takes;
  const wanted = { name: byId("voice-name").value, isInstrument: byId("is-instrument").checked };
  let skipped = [];
  isMaking = true;
  const name = await adopt("make-dialog", "Making the voice", async (job) => {
    const uploads = [];
    try {
      for (const take of given)
        uploads.push(await upload(job, take, uploads.length / given.length));
      const made = await ask(job, "make_voice", { ...wanted, uploads });
      skipped = made.skipped;
      return made;
    } finally {
      uploads.forEach(discard);
    }
  });
  isMaking = false;
  if (name) showTakes([]);
  else if (!dialog.open) offerAgain(given);
  const [first, ...more] = skipped;
  if (first) showError(`Skipped ${first}${more.length ? `, and ${more.length} more` : ""}`);
}

/** Some takes exist nowhere else, since they were recorded here. */
function offerAgain(files) {
  if (files.length)
    showNotice(`No voice was made of ${counted(files.length, "take")}.`, {
      Undo: () => offerTakes(files),
    });
}

dialog.addEventListener("close", async () => {
  await stopRecording();
  if (dialog.open) return;
  if (!isMaking) offerAgain(takes);
  showTakes([]);
  dialog.firstElementChild.reset();
});
byId("build").onclick = async (event) => {
  event.preventDefault();
  await stopRecording();
  if (byId("voice-name").reportValidity()) make();
};
byId("make").onclick = () => offerTakes([]);
byId("add-takes").onclick = () => byId("take-files").click();
byId("take-files").onchange = ({ target }) => {
  offerTakes([...target.files]);
  target.value = "";
};
