"""What files say about their pixels, in the forms that several formats share."""
