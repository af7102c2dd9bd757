"""Work that takes long or reads users' files, and so runs in a process of its own."""
