// Package e2e tests a whole node from outside, with simulated parties and with programs that others wrote.
// A test runs in simulated time, on a network in memory, unless it needs such a program or the kernel's sockets.
package e2e
