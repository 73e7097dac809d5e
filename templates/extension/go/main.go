// A Lambda extension that follows the function's invocations and logs.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"time"
)

func main() {
	log.SetFlags(0)
	extension, err := register("INVOKE", "SHUTDOWN")
	if err != nil {
		log.Fatal(err)
	}
	if err := extension.subscribe(onTelemetry, "function"); err != nil {
		log.Fatal(err)
	}

	for {
		event, err := extension.next()
		if err != nil {
			// An extension that stayed alive without polling would time out every invocation.
			log.Fatal(err)
		}
		switch event.EventType {
		case "INVOKE":
			fmt.Println("invoked:", event.RequestID)
		case "SHUTDOWN":
			// The last logs are still on their way.
			time.Sleep(300 * time.Millisecond)
			fmt.Println("stopping:", event.ShutdownReason)
			return
		}
	}
}

func onTelemetry(kind string, record json.RawMessage) {
	fmt.Printf("received %s: %s\n", kind, record)
}
