// Keeps a WebSocket open to `mac lab`. After it reconnects, the server sends the whole state.

const RETRY_MS = 1500;

/** Connect, and return a function that sends a command and says whether it could. */
export function connect(onNews, onLoss) {
  let socket;
  const open = () => {
    // The address is relative to the page's, so that it holds behind a proxy and under HTTPS.
    const address = new URL(`socket${location.search}`, location.href);
    address.protocol = address.protocol.replace("http", "ws");
    socket = new WebSocket(address);
    socket.onmessage = (message) => onNews(JSON.parse(message.data));
    socket.onclose = () => {
      onLoss();
      setTimeout(open, RETRY_MS);
    };
  };
  open();
  return (command) => {
    const isOpen = socket.readyState === WebSocket.OPEN;
    if (isOpen) socket.send(JSON.stringify(command));
    return isOpen;
  };
}
