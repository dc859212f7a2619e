// Package e2e tests the whole endpoint from outside: over real sockets on
// loopback, with simulated parties and with programs that others wrote.
package e2e
