package main

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// serveEcho runs the cheapest relay to compare with: a goroutine for each socket, which sends back what it receives.
// It prints each socket's address, and returns when its standard input is closed.
func serveEcho(sockets int) error {
	for range sockets {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback.AsSlice()})
		if err != nil {
			return err
		}
		fmt.Println(conn.LocalAddr())
		go func() {
			buffer := make([]byte, 1500)
			for {
				if n, from, err := conn.ReadFromUDPAddrPort(buffer); err == nil {
					_, _ = conn.WriteToUDPAddrPort(buffer[:n], from)
				}
			}
		}()
	}
	_, err := io.Copy(io.Discard, os.Stdin)
	return err
}
