// Keeps a WebSocket open to `mac lab`. After it reconnects, the server sends the whole state.

const RETRY_MS = 1500;

export function connect(onNews, onLoss) {
  let socket;
  const open = () => {
    socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
    socket.onmessage = (message) => onNews(JSON.parse(message.data));
    socket.onclose = () => {
      onLoss();
      setTimeout(open, RETRY_MS);
    };
  };
  open();
  return (command) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(command));
}
