"""One thin asyncio driver for each core. They know of each other only through events."""
