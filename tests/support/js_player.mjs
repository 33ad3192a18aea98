// Joins the server at the URL that is given with sendspin-js, and writes the left channel's samples
// to standard output as floats.
import { SendspinCore } from "@sendspin/sendspin-js";
import WebSocket from "ws";

Object.assign(globalThis, { WebSocket, window: globalThis });
console.log = console.error;
const webSocket = new WebSocket(process.argv[2], { origin: "http://music.example" });
const core = new SendspinCore({ playerId: "js", clientName: "js", codecs: ["pcm"], webSocket });
core.onAudioData = (chunk) => process.stdout.write(Buffer.from(chunk.samples[0].buffer));
core.connect();
