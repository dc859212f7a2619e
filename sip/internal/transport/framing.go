package transport

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"example.com/psap-sip/sip/internal/repair"
)

// ReadMessage reads the next message of a stream into buffer, and returns its size.
// After an error, n is the number of the message's octets that are in buffer.
func ReadMessage(r *bufio.Reader, buffer []byte) (n int, err error) {
	if _, err := r.Peek(1); err != nil {
		return 0, err
	}
	const keepAlive = "\r\n\r\n"
	waiting, _ := r.Peek(min(r.Buffered(), len(keepAlive)))
	n = len(waiting) - len(bytes.TrimLeft(waiting, "\r\n"))
	if n > 0 {
		return io.ReadFull(r, buffer[:n])
	}
	if n, err = readHead(r, buffer); err != nil {
		return n, err
	}
	head := repair.Cut(buffer[:n])
	if head.Header("Content-Length") == "" && head.Header("Content-Type") != "" {
		return n + readUnmeasuredBody(r, buffer[n:]), nil
	}
	length, err := strconv.ParseUint(cmp.Or(head.Header("Content-Length"), "0"), 10, 31)
	if err != nil {
		arrived, _ := r.Peek(r.Buffered())
		return n + copy(buffer[n:], arrived), errors.New("the Content-Length of a SIP message is not a number")
	}
	if n+int(length) > len(buffer) {
		arrived, _ := r.Peek(r.Buffered())
		return n + copy(buffer[n:], arrived), repair.ErrTooLarge
	}
	body, err := io.ReadFull(r, buffer[n:n+int(length)])
	if err != nil {
		err = fmt.Errorf("only %d of its body's %d octets came: %w", body, length, err)
	}
	return n + body, err
}

// readUnmeasuredBody reads the body of a message without Content-Length: the octets that arrived together with the headers, unless
// they begin the next message. SIP requires Content-Length on a stream, but a peer that omits it sends each message in one write.
func readUnmeasuredBody(r *bufio.Reader, buffer []byte) int {
	arrived, _ := r.Peek(r.Buffered())
	if repair.StartsMessage.Match(arrived) {
		return 0
	}
	n, _ := r.Discard(copy(buffer, arrived))
	return n
}

// readHead reads the start line and the headers, up to and including the empty line.
func readHead(r *bufio.Reader, buffer []byte) (n int, err error) {
	lineStart := 0
	for {
		piece, err := r.ReadSlice('\n')
		if n+len(piece) > len(buffer) {
			return n, repair.ErrTooLarge
		}
		n += copy(buffer[n:], piece)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return n, err
		case len(bytes.TrimRight(buffer[lineStart:n], "\r\n")) == 0:
			return n, nil
		default:
			lineStart = n
		}
	}
}
