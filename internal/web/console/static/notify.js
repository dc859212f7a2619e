// notify shows a notification of the system, and returns it. It returns null if the browser allows none.
export function notify(title, options, clicked = () => {}) {
  if (window.Notification?.permission !== "granted") return null;
  try {
    const notification = new Notification(title, options);
    notification.onclick = () => {
      focus();
      clicked();
    };
    return notification;
  } catch {
    return null; // a mobile browser allows notifications only for installed pages
  }
}
