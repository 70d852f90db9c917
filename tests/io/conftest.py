from commands.conftest import photo as photo
