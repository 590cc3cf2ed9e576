"""What a session stands on: reaching or starting a server, waiting for it, and outliving its loss."""
